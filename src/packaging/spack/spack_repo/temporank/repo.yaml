repo:
  namespace: temporank
  api: v2.0
