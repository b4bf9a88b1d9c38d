repo:
  namespace: temporank
