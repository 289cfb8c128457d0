"""Keeps the leaderboard's names where users find them."""

from moabb_mmi.leaderboard.entry import LeaderboardEntry, leaderboard_entry

__all__ = ["LeaderboardEntry", "leaderboard_entry"]
