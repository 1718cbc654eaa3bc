# An agent on every machine. Its pods wait for the Secret "join", which holds a token.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: agent
  namespace: pqmesh
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: pqmesh-agent
  template:
    metadata:
      labels:
        app.kubernetes.io/name: pqmesh-agent
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
        # ICMP without a capability.
        sysctls:
          - name: net.ipv4.ping_group_range
            value: "10001 10001"
      containers:
        - name: agent
          image: pqmesh
          # The key lives as long as the pod, so the node bears the pod's name and the machine's is a label.
          args:
            - agent
            - --join-file=/run/join/token
            - --name=$(POD_NAME)
            - --advertise=$(POD_IP)
            - --label=machine=$(MACHINE)
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
            - name: MACHINE
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
          # No CPU limit: throttling would be timed as part of a signature.
          resources:
            requests:
              cpu: "1"
              memory: 128Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: data
              mountPath: /var/lib/pqmesh
            # A rehearsal's workers keep their socket here.
            - name: scratch
              mountPath: /tmp
            - name: join
              mountPath: /run/join
              readOnly: true
      volumes:
        - name: data
          emptyDir: {}
        - name: scratch
          emptyDir: {}
        - name: join
          secret:
            secretName: join
            defaultMode: 288 # 0440
