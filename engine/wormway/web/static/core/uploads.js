// Sending files and folders to the engine, since a browser tells no paths.

/** Every file in a drop, however deep, but for hidden ones.
 * @param {DataTransfer} transfer @returns {Promise<Upload[]>} */
export async function droppedIn(transfer) {
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? filesUnder(entry) : file ? [{ file, path: file.name }] : [];
  });
  return (await Promise.all(found)).flat();
}

/** @param {FileSystemEntry} entry @returns {Promise<Upload[]>} */
async function filesUnder(entry) {
  if (entry.isFile) {
    const leaf = /** @type {FileSystemFileEntry} */ (entry);
    const file = await new Promise((resolve, reject) => leaf.file(resolve, reject));
    return [{ file, path: entry.fullPath.slice(1) }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  for (;;) {
    /** It gives a hundred at a time. @type {FileSystemEntry[]} */
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!some.length) return found.flat(2);
    found.push(await Promise.all(some.filter(({ name }) => name[0] !== ".").map(filesUnder)));
  }
}

/** After a sound, if there is one. @param {Upload[]} files */
export function nameOf(files) {
  const sounds = files.filter(({ file }) => file.type.startsWith("audio/"));
  const [first, ...rest] = new Set([...sounds, ...files].map(({ path }) => path.split("/")[0]));
  return rest.length ? `${first} + ${rest.length}` : first;
}

/** `fetch` can't tell how far an upload has got.
 * @param {Upload[]} files @param {string} name @param {(done: number) => void} onProgress
 * @returns {Promise<{path?: string, failure?: string}>} */
export function upload(files, name, onProgress) {
  const form = new FormData();
  for (const { file, path } of [...files].sort((a, b) => (a.path < b.path ? -1 : 1))) {
    const inner = path.startsWith(`${name}/`) ? path.slice(name.length + 1) : path;
    form.append(encodeURIComponent(inner), file, "file");
  }
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open("POST", `/page/drop?${new URLSearchParams({ name })}`);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / (total || 1));
    request.onloadend = () => resolve(request.response ?? {});
    onProgress(0);
    request.send(files[0].path === name ? files[0].file : form);
  });
}
