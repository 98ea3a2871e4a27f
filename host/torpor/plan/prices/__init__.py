"""Prices that let a building sell regulation reserve to the grid (Binbin Li's thesis, chapter 4)."""

from torpor.plan.prices.fluid import period_for
from torpor.plan.prices.model import PERIOD_MINUTES, LoadClass, Market, Period, Requests, Score
from torpor.plan.prices.offer import best_offer
from torpor.plan.prices.planner import METHODS, PricePlan, plan_prices
from torpor.plan.prices.simulation import MAX_PERIODS, Run, paper_requests, simulate

__all__ = [
    "MAX_PERIODS",
    "METHODS",
    "PERIOD_MINUTES",
    "LoadClass",
    "Market",
    "Period",
    "PricePlan",
    "Requests",
    "Run",
    "Score",
    "best_offer",
    "paper_requests",
    "period_for",
    "plan_prices",
    "simulate",
]
