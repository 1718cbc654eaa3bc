apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [collector.yaml, agent.yaml]
images:
  # Where you pushed the image that the Dockerfile here builds.
  - name: pqmesh
    newName: registry.example.com/pqmesh
    newTag: 0.2.0
