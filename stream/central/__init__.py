"""The central station: shows the beds that gateways monitor."""
