"""The Black-Scholes price of a European call. Its gradient holds the Greeks."""

from math import erf, exp, log, sqrt


def normal_cdf(x):
    return 0.5 * (1 + erf(x / sqrt(2)))


def price(spot, strike, rate, volatility, years):
    if years <= 0:
        return max(spot - strike, 0.0)
    spread = volatility * sqrt(years)
    d1 = (log(spot / strike) + rate * years) / spread + 0.5 * spread
    d2 = d1 - spread
    return spot * normal_cdf(d1) - strike * exp(-rate * years) * normal_cdf(d2)
