import { type BootFile, SavedBoot } from "../../backends/boots/saved_boot.ts";
import {
  BOOT_FORMAT_VERSION,
  bootFileName,
  bootFileVersion,
  compareBootFiles,
  parseBootFileName,
} from "../../protocol/native/boot_file.ts";
import { Open } from "../../sys/fd.ts";
import { parentOf } from "../../sys/file_system.ts";
import { SyncedFile } from "../../sys/synced_file.ts";
import { unlessMissing } from "../files/background_disk.ts";
import type { Access } from "./access.ts";
import { type Budget, type FiledPart, filesToRemove } from "./pruning.ts";

const GROUP_BITS = 0o070;

async function syncFolder(path: string): Promise<void> {
  await (await SyncedFile.open(path, Open.READ))?.close();
}

/** A file that is being added to. */
export interface OpenPart {
  readonly name: string;
  readonly file: SyncedFile;
  sizeBytes: number;
}

/** The folder of boots. Any call on it can hang, so all run on background threads. Make one call at a time. */
export class Archive {
  readonly folder: string;
  readonly budget: Budget;
  readonly #runningId: string;
  readonly #openNames = new Set<string>();

  constructor(folder: string, budget: Budget, runningId: string) {
    this.folder = folder;
    this.budget = budget;
    this.#runningId = runningId;
  }

  /** Oldest first. */
  async list(): Promise<FiledPart[]> {
    const files: FiledPart[] = [];
    try {
      for await (const { name, isFile } of Deno.readDir(this.folder)) {
        const parsed = isFile ? parseBootFileName(name) : undefined;
        const status = parsed && await Deno.stat(this.#pathOf(name)).catch(unlessMissing);
        if (parsed && status) files.push({ ...parsed, name, sizeBytes: status.size });
      }
    } catch (error) {
      unlessMissing(error);
    }
    return files.sort(compareBootFiles);
  }

  /** A file that cannot be read, or is a later release's, is left out, which at worst has its entries written twice. */
  async load(parts: readonly FiledPart[]): Promise<SavedBoot> {
    const files: BootFile[] = [];
    for (const { name } of parts) {
      const bytes = await Deno.readFile(this.#pathOf(name)).catch(() => undefined);
      if (bytes !== undefined && (bootFileVersion(bytes) ?? 0) <= BOOT_FORMAT_VERSION) {
        files.push({ name, bytes });
      }
    }
    return new SavedBoot(files);
  }

  /** Anybody may list it, whatever the umask. Its files have permissions of their own. */
  async makeFolder(): Promise<void> {
    if (await Deno.stat(this.folder).catch(unlessMissing) !== undefined) return;
    await Deno.mkdir(this.folder, { recursive: true });
    await Deno.chmod(this.folder, 0o755).catch(() => {});
    await syncFolder(parentOf(this.folder));
  }

  /** Makes room for a boot's next file, and writes and syncs it. Nothing is left of a file that fails. */
  async create(bootId: string, access: Access, bytes: Uint8Array): Promise<OpenPart> {
    await this.makeFolder();
    const files = await this.list();
    const last = files.findLast((file) => file.bootId === bootId);
    const bootNumber = last?.bootNumber ?? (files.at(-1)?.bootNumber ?? 0) + 1;
    const fileName = { bootNumber, bootId, part: (last?.part ?? 0) + 1 };
    const name = bootFileName(fileName);
    const path = this.#pathOf(name);
    await this.#prune(
      [...files, { ...fileName, name, sizeBytes: bytes.length }].sort(compareBootFiles),
      name,
    );
    let file: SyncedFile | undefined;
    try {
      await Deno.writeFile(path, bytes, { createNew: true, mode: 0o600 });
      await grant(path, access);
      file = await SyncedFile.open(path, Open.WRITE);
      if (file === undefined) throw new Error("the disk could not sync a file");
    } catch (error) {
      await Deno.remove(path).catch(() => {});
      throw error;
    }
    await syncFolder(this.folder);
    this.#openNames.add(name);
    return { name, file, sizeBytes: bytes.length };
  }

  /** Whether the bytes are on the disk. If not, the part is closed, without what was written of them. */
  async append(part: OpenPart, bytes: Uint8Array<ArrayBuffer>): Promise<boolean> {
    const isWritten = await part.file.write(bytes, part.sizeBytes);
    if (isWritten) part.sizeBytes += bytes.length;
    else {
      await this.close(part);
      await Deno.truncate(this.#pathOf(part.name), part.sizeBytes).catch(() => {});
    }
    return isWritten;
  }

  async has({ name }: OpenPart): Promise<boolean> {
    return await Deno.stat(this.#pathOf(name)).then(() => true, () => false);
  }

  async close({ name, file }: OpenPart): Promise<void> {
    this.#openNames.delete(name);
    await file.close();
  }

  /** Files that may still grow count at their full size. */
  async #prune(files: FiledPart[], newName: string): Promise<void> {
    const isInUse = ({ name }: FiledPart): boolean => name === newName || this.#openNames.has(name);
    for (const file of files.filter(isInUse)) {
      file.sizeBytes = Math.max(file.sizeBytes, this.budget.fileBytes);
    }
    for (const { name } of filesToRemove(files, this.budget, this.#runningId, isInUse)) {
      await Deno.remove(this.#pathOf(name)).catch(unlessMissing);
    }
  }

  #pathOf(name: string): string {
    return `${this.folder}/${name}`;
  }
}

/** A group that the daemon cannot give the file to gets no access, nor does the daemon's own in its place. */
async function grant(path: string, { uid, gid, mode }: Access): Promise<void> {
  const isGiven = await Deno.chown(path, uid, gid ?? null).then(() => true, () => false);
  // A file system without permissions refuses this, and the entries are still wanted there.
  await Deno.chmod(path, isGiven ? mode : mode & ~GROUP_BITS).catch(() => {});
}
