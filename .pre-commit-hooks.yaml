- id: katdiff
  name: katdiff
  description: Stops a commit that claims to be a refactoring, unless its C is proved to do the same.
  # The framework appends the file that holds the message.
  entry: katdiff git --staged --grep 'refactor|no functional change' --message
  language: system
  stages: [commit-msg]
