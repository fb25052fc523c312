"""Tests the tests: which lines of the firmware they run, and which mutants they kill."""
