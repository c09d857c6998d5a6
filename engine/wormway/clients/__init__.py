"""The files for SuperCollider, Pd and Max, made from the one table."""
