"""What `gibbs_outlier` and `hmc_outlier` need to behave as NANOGrav's enterprise-outliers 1.0.0 did."""
