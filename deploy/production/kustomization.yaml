# docs/guides/ses.md says what to set before the first `kubectl apply -k`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: watchpost-production

resources:
  - namespace.yaml
  - ../base
  - ../../secrets/production # written by `pulumi up`
  - disruption-budget.yaml

patches:
  - path: two-replicas.yaml

images:
  - { name: watchpost, newName: registry.example.com/watchpost, newTag: 0.2.0 }

configMapGenerator:
  - name: watchpost-env
    literals:
      - ALERT_TO=ops@example.com
