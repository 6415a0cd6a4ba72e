"""First use: writing a configuration, and diagnosing one."""
