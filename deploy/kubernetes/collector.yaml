# The collector, with its database and CA on a volume that outlives the pod.
apiVersion: v1
kind: Namespace
metadata:
  name: pqmesh
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: Service
metadata:
  name: collector
  namespace: pqmesh
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: pqmesh-collector
  ports:
    - name: grpc
      port: 7443
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: collector
  namespace: pqmesh
spec:
  serviceName: collector
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: pqmesh-collector
  template:
    metadata:
      labels:
        app.kubernetes.io/name: pqmesh-collector
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        # Otherwise every start would make the keys readable by the group.
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: collector
          image: pqmesh
          args: [collector, --listen, "0.0.0.0:7443", --address, "collector.pqmesh.svc:7443"]
          ports:
            - name: grpc
              containerPort: 7443
          # Kubernetes' gRPC probes do not speak TLS.
          readinessProbe:
            tcpSocket:
              port: grpc
          resources:
            requests:
              cpu: 100m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /var/lib/pqmesh
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: collector
  namespace: pqmesh
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: pqmesh-collector
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: pqmesh-agent
      ports:
        - port: 7443
