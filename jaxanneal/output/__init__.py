"""Designs as people see them: pictures, tables, the report and exports."""
