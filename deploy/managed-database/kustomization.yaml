# Takes out the bundled PostgreSQL, and reads DATABASE_URL from a Secret that the overlay generates.
# If it also generates watchpost-database-ca, that is mounted for `sslrootcert`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata:
        name: watchpost
      spec:
        template:
          spec:
            containers:
              - name: watchpost
                env:
                  - name: POSTGRES_PASSWORD
                    $patch: delete
                  - name: DATABASE_URL
                    value: null
                    valueFrom:
                      secretKeyRef: { name: watchpost-database-url, key: DATABASE_URL }
                volumeMounts:
                  - { name: database-ca, mountPath: /run/watchpost/database, readOnly: true }
            volumes:
              - name: database-ca
                secret: { secretName: watchpost-database-ca, optional: true }
  # The target picks its StatefulSet, Service and NetworkPolicy, whatever kind the patch names.
  - target:
      name: watchpost-postgres
    patch: |
      $patch: delete
      apiVersion: apps/v1
      kind: StatefulSet
      metadata:
        name: watchpost-postgres
