"""How often a step at a change of standard is warned of, in simulated air that scatters by σ."""

import numpy as np
from scipy.signal import lfilter

from airchive.quality.steps import air_steps
from airchive.settings.quality import QualitySettings

STEPS = np.array([0, 1.5, 2.5, 5])
settings, random = QualitySettings(), np.random.default_rng(0)

print("| Samples a side | Correlation | No step | 1.5σ | 2.5σ | 5σ |\n|---|---|---|---|---|---|")
for count in (20, 60, 200):
    for rho in (0, 0.8):
        warned, time = [], np.arange(2.0 * count)
        for _ in range(500):
            air = lfilter([np.sqrt(1 - rho**2)], [1, -rho], random.normal(size=time.size + 50))[50:]
            _, step, error = air_steps(time, air, time[[count]], settings.step_samples)
            warned.append(np.abs(step + STEPS) > settings.step_sigmas * error)
        shares = " | ".join(f"{100 * share:.0f} %" for share in np.mean(warned, axis=0))
        print(f"| {count} | {rho} | {shares} |")
