# Sends as staging.<domain>. docs/reference/stack.md describes every key.
# Commit this file once you have changed it. `pulumi config refresh` gets it back from the last update.
config:
  aws:region: us-east-1
  watchpost:domain: example.com
  # Anything weaker would open a gap in a strict policy that the subdomain otherwise inherits.
  watchpost:dmarcPolicy: reject
  # Who hears from AWS when the mail path or Watchpost itself is in trouble.
  # watchpost:alarmEmails: [admin@example.com]
