"""Pictures, tables and pages: the report on one model, and the paper's study."""
