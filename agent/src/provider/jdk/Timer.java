import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.BufferedReader;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.RandomAccessFile;
import java.lang.management.ManagementFactory;
import java.lang.reflect.Method;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Security;
import java.security.Signature;
import java.security.SignatureException;
import java.security.spec.ECGenParameterSpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import javax.crypto.SecretKey;

/**
 * Does single operations through the JCA for pqmesh, and times them. The JVM compiles this file when
 * it starts, so it must stay valid Java 17. The other end is connection.rs.
 *
 * <p>Each line of standard input is the path of a socket, which gets a thread of its own. The JVM
 * ends with its standard input.
 */
public final class Timer {
    /** In the order of `Request` in connection.rs. */
    enum Request {
        DESCRIBE, THREAD, COMPILE_TIME, FIND, SELECT, KEYGEN, PRODUCE, CHECK, EXPORT, IMPORT
    }

    private static final Request[] REQUESTS = Request.values();
    private static final byte[] NOTHING = {};
    private static final byte[] YES = {1};
    private static final byte[] NO = {0};

    /** The JCA providers that may serve, in order of preference. */
    private static List<Provider> candidates;

    private final Buffer first = new Buffer();
    private final Buffer second = new Buffer();
    private final Map<Integer, Keys> keys = new HashMap<>();
    private final RunQueue runQueue = new RunQueue();
    private Names names;
    private Provider provider;
    private KeyPairGenerator generator;
    /** How long the JCA took over the current request. */
    private long nanos;

    /** The one argument is `installed`, `class-path`, or `named:` and a provider or its class. */
    public static void main(String[] arguments) throws Exception {
        try {
            candidates = candidates(arguments[0]);
        } catch (Exception | Error failure) {
            System.err.println(describe(failure));
            System.exit(1);
        }

        var paths = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        try {
            for (String path = paths.readLine(); path != null; path = paths.readLine()) {
                var socket = SocketChannel.open(UnixDomainSocketAddress.of(path));
                new Thread(() -> new Timer().serve(socket)).start();
            }
        } finally {
            Runtime.getRuntime().halt(0);
        }
    }

    private static List<Provider> candidates(String choice) throws Exception {
        if (choice.equals("installed")) {
            return List.of(Security.getProviders());
        }

        var added = new ArrayList<Provider>();
        for (var entry : ServiceLoader.load(Provider.class).stream().toList()) {
            if (!entry.type().getModule().isNamed()) {
                added.add(entry.get());
            }
        }
        added.forEach(Security::addProvider);

        if (choice.startsWith("named:")) {
            return List.of(named(choice.substring("named:".length())));
        }
        if (added.isEmpty()) {
            throw new IllegalArgumentException(
                    "the class path declares no JCA provider; give its class as --java-provider");
        }
        return added;
    }

    private static Provider named(String name) throws Exception {
        if (Security.getProvider(name) != null) {
            return Security.getProvider(name);
        }

        try {
            var provider = (Provider) Class.forName(name).getConstructor().newInstance();
            Security.addProvider(provider);
            return provider;
        } catch (ClassNotFoundException absent) {
            var known = Arrays.stream(Security.getProviders()).map(Provider::getName).toList();
            throw new IllegalArgumentException(name + " is no class, and none of " + known);
        }
    }

    private static String describe(Throwable failure) {
        while (failure.getCause() != null) {
            failure = failure.getCause();
        }
        return failure.toString();
    }

    private void serve(SocketChannel socket) {
        var input = new DataInputStream(new BufferedInputStream(Channels.newInputStream(socket)));
        var output = new DataOutputStream(
                new BufferedOutputStream(Channels.newOutputStream(socket), 1 << 16));

        try (socket; runQueue) {
            while (true) {
                exchange(input, output);
            }
        } catch (IOException closed) {
            // pqmesh is done with this thread.
        }
    }

    private void exchange(DataInputStream input, DataOutputStream output) throws IOException {
        Request request = REQUESTS[input.readByte()];
        int slot = input.readInt();
        first.read(input);
        second.read(input);

        boolean worked = true;
        byte[] answer;
        long waitedBefore = runQueue.waitedNanos();
        try {
            answer = answer(request, slot);
        } catch (Exception | Error failure) {
            worked = false;
            answer = bytes(describe(failure));
        }
        long waitedAfter = runQueue.waitedNanos();
        boolean watched = waitedBefore != RunQueue.UNKNOWN && waitedAfter != RunQueue.UNKNOWN;

        output.writeBoolean(worked);
        output.writeLong(nanos);
        output.writeLong(watched ? waitedAfter - waitedBefore : RunQueue.UNKNOWN);
        output.writeInt(answer.length);
        output.write(answer);
        output.flush();
    }

    private byte[] answer(Request request, int slot) throws Exception {
        return switch (request) {
            case DESCRIBE -> bytes(describeJvm());
            case THREAD -> bytes(Files.readSymbolicLink(Path.of("/proc/thread-self")).toString());
            case COMPILE_TIME -> bytes(Long.toString(compileMillis()));
            case FIND -> bytes(describeProvider(Names.parse(first.text()).provider()));
            case SELECT -> select(Names.parse(first.text()));
            case KEYGEN -> generate(slot);
            case PRODUCE -> keys.get(slot).produce();
            case CHECK -> keys.get(slot).check() ? YES : NO;
            case EXPORT -> ((SignatureKeys) keys.get(slot)).publicKey.getEncoded();
            case IMPORT -> importPublicKey(slot);
        };
    }

    private static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }

    /** Lines: the feature release, the JVM, its collectors, and then one for each flag. */
    private static String describeJvm() {
        var collectors = ManagementFactory.getGarbageCollectorMXBeans();
        var lines = new ArrayList<String>();
        lines.add(Integer.toString(Runtime.version().feature()));
        lines.add(System.getProperty("java.vm.name") + " " + Runtime.version()
                + " (" + System.getProperty("java.vendor") + ")");
        lines.add(collectors.isEmpty() ? "no collector" : collectors.get(0).getName());
        lines.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
        return String.join("\n", lines);
    }

    private static String describeProvider(Provider provider) {
        return provider == null ? "" : provider.getName() + " " + provider.getVersionStr();
    }

    private static long compileMillis() {
        var compiler = ManagementFactory.getCompilationMXBean();
        return compiler == null ? 0 : compiler.getTotalCompilationTime();
    }

    private byte[] select(Names chosen) throws GeneralSecurityException {
        names = chosen;
        provider = names.provider();
        generator = KeyPairGenerator.getInstance(names.key(), provider);

        if (names.key().equals("EC")) {
            generator.initialize(new ECGenParameterSpec("secp" + names.bits() + "r1"));
        } else if (names.key().equals("RSA")) {
            generator.initialize(names.bits());
        }
        return NOTHING;
    }

    private byte[] generate(int slot) throws Exception {
        long began = System.nanoTime();
        KeyPair pair = generator.generateKeyPair();
        nanos = System.nanoTime() - began;

        keys.put(slot, names.service().equals("KEM") ? new KemKeys(pair) : new SignatureKeys(pair));
        return NOTHING;
    }

    private byte[] importPublicKey(int slot) throws GeneralSecurityException {
        var encoded = new X509EncodedKeySpec(Arrays.copyOf(first.bytes, first.length));
        PublicKey key = KeyFactory.getInstance(names.key(), provider).generatePublic(encoded);
        keys.put(slot, new SignatureKeys(new KeyPair(key, null)));
        return NOTHING;
    }

    /** The JCA's names for an algorithm, such as `EC 256 Signature SHA256withECDSA`. */
    record Names(String key, int bits, String service, String operation) {
        static Names parse(String text) {
            String[] words = text.split(" ");
            return new Names(words[0], Integer.parseInt(words[1]), words[2], words[3]);
        }

        /** The first candidate that has all of it, or null. */
        Provider provider() {
            return candidates.stream()
                    .filter(candidate -> candidate.getService("KeyPairGenerator", key) != null)
                    .filter(candidate -> candidate.getService(service, operation) != null)
                    .findFirst()
                    .orElse(null);
        }
    }

    /**
     * Linux's count of how long the thread that made this was ready while another had its core. It
     * is read around each call, since between calls that other thread is pqmesh's own.
     */
    static final class RunQueue implements AutoCloseable {
        static final long UNKNOWN = -1;

        private final byte[] line = new byte[64];
        private RandomAccessFile schedstat;

        RunQueue() {
            try {
                schedstat = new RandomAccessFile("/proc/thread-self/schedstat", "r");
            } catch (IOException absent) {
                // Every reading is then unknown.
            }
        }

        /** The line's second number, read without allocating. */
        long waitedNanos() {
            if (schedstat == null) {
                return UNKNOWN;
            }

            int length;
            try {
                schedstat.seek(0);
                length = schedstat.read(line);
            } catch (IOException unreadable) {
                return UNKNOWN;
            }

            long waited = 0;
            int spaces = 0;
            for (int index = 0; index < length; index++) {
                if (line[index] == ' ') {
                    spaces++;
                } else if (spaces == 1) {
                    waited = 10 * waited + (line[index] - '0');
                }
            }
            return spaces >= 2 ? waited : UNKNOWN;
        }

        @Override
        public void close() throws IOException {
            if (schedstat != null) {
                schedstat.close();
            }
        }
    }

    /** Is used again and again, so that the allocations that start a collection are timed ones. */
    static final class Buffer {
        byte[] bytes = NOTHING;
        int length;

        void read(DataInputStream input) throws IOException {
            length = input.readInt();
            if (length > bytes.length) {
                bytes = new byte[length];
            }
            input.readFully(bytes, 0, length);
        }

        String text() {
            return new String(bytes, 0, length, StandardCharsets.UTF_8);
        }
    }

    /** A key pair's operations. The message is in `first`, and what is checked in `second`. */
    interface Keys {
        byte[] produce() throws Exception;

        boolean check() throws Exception;
    }

    final class SignatureKeys implements Keys {
        private final Signature signer = Signature.getInstance(names.operation(), provider);
        private final Signature verifier = Signature.getInstance(names.operation(), provider);
        private final PublicKey publicKey;

        SignatureKeys(KeyPair pair) throws GeneralSecurityException {
            publicKey = pair.getPublic();
            verifier.initVerify(publicKey);
            if (pair.getPrivate() != null) {
                signer.initSign(pair.getPrivate());
            }
        }

        @Override
        public byte[] produce() throws SignatureException {
            long began = System.nanoTime();
            signer.update(first.bytes, 0, first.length);
            byte[] signature = signer.sign();
            nanos = System.nanoTime() - began;
            return signature;
        }

        @Override
        public boolean check() throws GeneralSecurityException {
            long began = System.nanoTime();
            try {
                verifier.update(first.bytes, 0, first.length);
                return verifier.verify(second.bytes, 0, second.length);
            } catch (SignatureException malformed) {
                verifier.initVerify(publicKey);
                return false;
            } finally {
                nanos = System.nanoTime() - began;
            }
        }
    }

    /** Uses javax.crypto.KEM by reflection, since Java 17 may lack it. */
    final class KemKeys implements Keys {
        private final Object sender;
        private final Object receiver;
        private final Method encapsulate;
        private final Method decapsulate;
        private final Method ciphertextOf;
        private final Method secretOf;
        private final byte[] ciphertext;

        KemKeys(KeyPair pair) throws ReflectiveOperationException {
            Class<?> type = Class.forName("javax.crypto.KEM");
            Object kem = type.getMethod("getInstance", String.class, Provider.class)
                    .invoke(null, names.operation(), provider);
            sender = type.getMethod("newEncapsulator", PublicKey.class)
                    .invoke(kem, pair.getPublic());
            receiver = type.getMethod("newDecapsulator", PrivateKey.class)
                    .invoke(kem, pair.getPrivate());

            encapsulate = sender.getClass().getMethod("encapsulate");
            decapsulate = receiver.getClass().getMethod("decapsulate", byte[].class);
            ciphertextOf = encapsulate.getReturnType().getMethod("encapsulation");
            secretOf = encapsulate.getReturnType().getMethod("key");

            Method size = sender.getClass().getMethod("encapsulationSize");
            ciphertext = new byte[(Integer) size.invoke(sender)];
        }

        /** The ciphertext, followed by the secret. */
        @Override
        public byte[] produce() throws ReflectiveOperationException {
            long began = System.nanoTime();
            Object result = encapsulate.invoke(sender);
            nanos = System.nanoTime() - began;

            byte[] sent = (byte[]) ciphertextOf.invoke(result);
            byte[] secret = ((SecretKey) secretOf.invoke(result)).getEncoded();
            byte[] both = Arrays.copyOf(sent, sent.length + secret.length);
            System.arraycopy(secret, 0, both, sent.length, secret.length);
            return both;
        }

        @Override
        public boolean check() throws ReflectiveOperationException {
            System.arraycopy(second.bytes, 0, ciphertext, 0, ciphertext.length);

            long began = System.nanoTime();
            Object result = decapsulate.invoke(receiver, (Object) ciphertext);
            nanos = System.nanoTime() - began;

            byte[] secret = ((SecretKey) result).getEncoded();
            return Arrays.equals(
                    secret, 0, secret.length, second.bytes, ciphertext.length, second.length);
        }
    }
}
