"""What an outlier looks like. These modules know residuals and variances, and nothing of their source."""
