# Sends as <domain> itself. docs/reference/stack.md describes every key.
# Commit this file once you have changed it. `pulumi config refresh` gets it back from the last update.
config:
  aws:region: us-east-1
  watchpost:domain: example.com
  # The policy covers everyone who sends as the domain. Use "existing" if it already has a DMARC record.
  watchpost:dmarcPolicy: none
  # Who hears from AWS when the mail path or Watchpost itself is in trouble.
  # watchpost:alarmEmails: [admin@example.com]
