"""Operate a design over real time with a rolling horizon and an imperfect forecast."""
