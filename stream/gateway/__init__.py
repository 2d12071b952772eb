"""Reporting to others over a line that comes and goes: MQTT, a central station, and webhooks."""
