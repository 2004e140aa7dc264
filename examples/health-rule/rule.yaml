# skysail health -f examples/health-rule/queues.yaml -d examples/health-rule/rule.yaml
# skysail up -f examples/health-rule/rule.yaml
apiVersion: skysail.dev/v1alpha1
kind: HealthRule
metadata:
  name: queues
spec:
  match: { group: example.com, kind: Queue }
  cue: |
    _consumers: *object.status.consumers | 0
    health: *"progressing" | "healthy"
    if _consumers > 0 {
      health: "healthy"
    }
    message: "\(_consumers) consumers"
