"""Runs studies as durable dbos workflows, on as many replicas as share the database."""
