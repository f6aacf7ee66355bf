"""The steps that jobs share: opening and saving policies, logs, signals and the use of the machine."""
