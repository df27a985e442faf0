"""Between the records of SAP IV files and models, jobs and modes, in both directions."""
