"""Filling and improving a folder of rules, with local processes or on a Dask cluster."""
