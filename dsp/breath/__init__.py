"""Breaths and their phases, followed sample by sample in an airflow signal."""
