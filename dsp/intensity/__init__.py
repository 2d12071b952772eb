"""The intensity of normal lung sound against airflow, and the statistics that compare two takes."""
