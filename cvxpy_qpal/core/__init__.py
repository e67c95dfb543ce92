"""What all engines share: the problem, its scaling, and the checks that decide a status."""
