# Copy this to spyhop.yaml, in the folder you run Spyhop from or in its data folder.
# `spyhop init` writes one with every setting. The values shown are the defaults.
# --set, the environment and .env override this file.

# With false, an unknown fee, price, result or history passes its check and is listed on the signal.
strict: true

discovery:
  maxWallets: 500

categories:
  followed: [politics, geopolitics, macro, crypto_weekly, crypto_monthly]
  # rules: my-categories.yaml

signals:
  minVote: 500
  minVoters: 2
  maxSlippage: 0.10
  windows:
    politics: 168h

paper:
  startingCapital: 15000
  stake: 100

# A strategy of your own runs beside the presets, with its own paper account. List it in `alerts` to get its webhooks.
# alerts: [consensus, careful]
# strategies:
#   careful:
#     extends: consensus
#     signals: { minVoters: 3 }
#     exits: { stopLoss: 0.3 }
