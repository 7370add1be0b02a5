"""Provers and polynomial cases for one stage."""
