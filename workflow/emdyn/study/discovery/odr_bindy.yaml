# How often ODR-BINDy finds exactly the terms of Lorenz-63: Fung (2025), Figure 4, as digitised by
# others. It is not run here, and these rates serve only for comparison.
- {points: 400, noise: 0.1, rate: 1.00}
- {points: 400, noise: 0.2, rate: 0.54}
- {points: 400, noise: 0.3, rate: 0.15}
- {points: 600, noise: 0.2, rate: 0.94}
- {points: 600, noise: 0.3, rate: 0.55}
- {points: 1000, noise: 0.3, rate: 0.90}
- {points: 1000, noise: 0.4, rate: 0.71}
