"""Our noise posteriors beside those of the ordinary analysis with PTMCMCSampler.

`ptmcmc` runs that analysis, `folder` reads its files, `names` matches its parameters to ours, and
`comparison` is the table and the figure. `analysis.compare` puts them together.
"""
