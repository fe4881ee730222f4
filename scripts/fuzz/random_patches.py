"""Play random valid patches between guard pages: python -m scripts.fuzz.random_patches FIRST_SEED [COUNT]

It prints each one that crashes, hangs, gives NaN or depends on the block size.
"""

import argparse
import sys

from tests.support.patch_trials import try_seeds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=1, help="how many seeds in a row")
    options, failed = parser.parse_args(), []
    for seed, fault, case in try_seeds(range(options.first, options.first + options.count)):
        if fault:
            failed.append(seed)
            print(f"Seed {seed}: {fault}\n{case}\n", flush=True)
    print(f"{len(failed)} of {options.count} seeds failed", *failed)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
