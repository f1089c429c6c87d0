"""The steps of a sweep. `plan` decides which parameters each updates, and `PTASampler` takes them in order.

    before 1   parameter_block (hyperpriors), collapsed_metropolis
    1          ../linalg/gram_matrix
    before 2   deterministic_and_basis, chromatic_index with its chromatic_surrogate
    2          process_hyperparameters, which chooses among process_step, free_spectrum and t_process
    3          coefficients
    after 3    ecorr_mode_jump
    before 4   backend_noise, along its backend_directions
    4          ecorr_and_epoch_indicators
    5          white_noise

The numbers are those of docs/model.md. Step 6 is in `outliers/sampler.py`.
"""
