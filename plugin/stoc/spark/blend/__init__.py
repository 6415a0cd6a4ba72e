"""`blend` on Spark: synchronous moves and contraction, until the driver can finish."""
