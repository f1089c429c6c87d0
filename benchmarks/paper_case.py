"""The simulation of Wang & Taylor (2022): J1909-3744 with 5% outliers, no EQUAD, A = 1e-14, gamma = 13/3.

The paper does not state the outliers' law. The script that it cites draws Gaussians about ten times as wide
as the errors ("gaussian"); "t" is the law that the model assumes. As in the paper, the model has no ECORR.
"""

from enterprise_outliers.simulate import Injection, PulsarSimulator

from .studies import j1909, options, print_convergence, study

ANALYSES = {
    "gaussian": {"mixture": {}, "gaussian-mixture, k=10": {"model": "gaussian-mixture", "k": 10}},
    "t": {"mixture": {}, "mixture, k=10": {"k": 10}},
}


def main() -> None:
    args = options(__doc__, trials=50, cases=list(ANALYSES)).parse_args()
    pulsar, studies = j1909(), {}
    for law in args.cases:
        simulator = PulsarSimulator(pulsar, Injection(law, share=0.05), ecorr=False)
        studies[law] = found = study(args, f"paper-{law}", simulator, analyses=ANALYSES[law], sweeps=250)
        print(f"\n## Injected: {law}\n\n{found.areas()}\n\n{found.rates((0.1, 0.2, 0.5, 0.95))}")
        print(f"\n{found.calibration((0, 0.1, 0.2, 0.5, 0.9, 1))}")
    print_convergence(studies)


if __name__ == "__main__":
    main()
