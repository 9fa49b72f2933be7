"""Thin operators: each turns its properties into options, and starts a job."""
