"""Where frames come from: microphones, ZeroMQ, serial flow sensors, files and a simulated patient."""
