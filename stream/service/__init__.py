"""The asyncio service around the monitors and the store."""
