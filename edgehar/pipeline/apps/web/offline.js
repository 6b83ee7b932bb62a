// The service worker. The server is asked first, so a new model or an edit shows at the next visit.

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));
const CACHE = `edgehar ${worker.registration.scope}`;
const PATIENCE_MILLISECONDS = 2000; // with a network that is there but does not answer
const FILES = [
  "./",
  "index.html",
  "app.mjs",
  "app.webmanifest",
  "edgehar.mjs",
  "edgehar.wasm",
  "icon.svg",
  "model.edgehar",
  "motion.mjs",
  "session.mjs",
  "style.css",
  "view.mjs",
].map((name) => new URL(name, worker.registration.scope).href);

/** @param {string} url */
async function newest(url) {
  const cache = await caches.open(CACHE);
  const kept = await cache.match(url);
  const signal = kept && AbortSignal.timeout(PATIENCE_MILLISECONDS);
  try {
    const response = await fetch(url, { cache: "no-cache", signal });
    if (!response.ok) return kept ?? response;
    await cache.put(url, response);
  } catch {
    // Offline, which is what the cache is for.
  }
  const found = await cache.match(url);
  // Some hosts redirect index.html to its folder, and a browser refuses such a response for a page.
  return found ? new Response(found.body, found) : Response.error();
}

worker.addEventListener("install", (event) => {
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(FILES)));
  worker.skipWaiting();
});

worker.addEventListener("fetch", (event) => {
  const [url] = event.request.url.split(/[?#]/);
  if (event.request.method === "GET" && FILES.includes(url)) event.respondWith(newest(url));
});
