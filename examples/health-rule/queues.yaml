# Two objects as `kubectl get queues -o yaml` would print them. The conventions cannot tell them apart.
apiVersion: v1
kind: List
items:
  - apiVersion: example.com/v1
    kind: Queue
    metadata: { name: orders }
    status: { consumers: 3 }
  - apiVersion: example.com/v1
    kind: Queue
    metadata: { name: refunds }
    status: { consumers: 0 }
