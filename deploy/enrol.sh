#!/bin/sh
# Usage: enrol.sh BROKER_HOST [USER...]
# Makes, in ./secrets, a certificate authority, the broker's certificate, and for `central` and each USER a
# folder to hand over. What exists is kept. To shut a user out, delete their folder and run this again.
# Needs openssl and mosquitto_passwd.
set -eu

[ $# -ge 1 ] || { echo "usage: $0 BROKER_HOST [USER...]" >&2; exit 2; }
for name in "$@"; do
    case $name in
        "" | [!A-Za-z0-9]* | *[!A-Za-z0-9._-]*)
            echo "'$name' must be letters and digits, with . _ or - between them" >&2
            exit 2 ;;
    esac
done
host=$1
shift

# The top folder keeps others out. Inside it, files are readable by whichever user a container runs as.
umask 022
mkdir -p secrets
chmod 700 secrets
cd secrets
mkdir -p broker users

# certify FILE NAME OPTION...: a new key FILE.key, and its certificate FILE.crt
certify() {
    file=$1 subject=$2
    shift 2
    openssl ecparam -genkey -name prime256v1 -noout >"$file.key"
    openssl req -x509 -config /dev/null -key "$file.key" -out "$file.crt" -subj "/CN=$subject" -days 3650 \
        -addext subjectKeyIdentifier=hash "$@"
}
sign() { certify "$@" -CA ca.crt -CAkey ca.key -addext authorityKeyIdentifier=keyid; }
invent() { [ -e "$1" ] || openssl rand -hex 24 >"$1"; }

[ -e ca.crt ] || certify ca "wheezewatch authority" \
    -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign,cRLSign
cp ca.crt broker/
case $host in *[!0-9.]*) address=DNS:$host ;; *) address=IP:$host ;; esac
[ -e broker/broker.crt ] || sign broker/broker "$host" \
    -addext "subjectAltName=$address" -addext extendedKeyUsage=serverAuth

for user in central "$@"; do
    mkdir -p "users/$user"
    cp ca.crt "users/$user/"
    invent "users/$user/mqtt.password"
    [ -e "users/$user/client.crt" ] || sign "users/$user/client" "$user" -addext extendedKeyUsage=clientAuth
done
invent users/central/operator.token
invent users/central/viewer.token

# Mosquitto warns of passwords that others can read.
umask 077
for folder in users/*; do
    echo "${folder#users/}:$(cat "$folder/mqtt.password")"
done >passwords.new
mosquitto_passwd -U passwords.new
mv passwords.new broker/passwords
echo "Hand each user their folder in $PWD/users. Send a running broker SIGHUP."
