"""What becomes of an alert once it is raised, and the alerts that the service raises itself."""
