//! S3 through `object_store`, as calls that block, retry, and fail in plain words.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::client::{HttpError, HttpErrorKind};
use object_store::multipart::MultipartStore;
use object_store::{
    ClientConfigKey, Error as Failure, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt,
    PutMode, RetryConfig, UpdateVersion,
};
use tokio::runtime::{Builder, Runtime};

use super::{Backing, Object, secrets};
use crate::error::{Context, Error, Result};

pub const SCHEME: &str = "s3://";
/// The most that one request carries, so that a slow link still beats the timeout.
const PIECE: u64 = 8 << 20;
const AT_ONCE: usize = 8;
const ATTEMPTS: usize = 10;

/// An object's ETag.
pub type Tag = Option<String>;

pub fn is_name(bucket: &str) -> bool {
    !bucket.is_empty() && bucket.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c))
}

struct Client {
    store: AmazonS3,
    runtime: Runtime,
    attempts: usize,
}

impl Client {
    /// Made when a bucket is first named, so local use starts no thread and reads no setting.
    fn of(bucket: &str) -> Result<Arc<Self>, String> {
        static ALL: Mutex<BTreeMap<String, Arc<Client>>> = Mutex::new(BTreeMap::new());
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        if !all.contains_key(bucket) {
            all.insert(bucket.to_owned(), Arc::new(Self::new(bucket)?));
        }
        Ok(all[bucket].clone())
    }

    fn new(bucket: &str) -> Result<Self, String> {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        if is_set("AWS_PROFILE") && !is_set("AWS_ACCESS_KEY_ID") {
            return Err("AWS_PROFILE is not read; export the profile's keys with `aws configure \
                        export-credentials --format env`"
                .into());
        }
        let attempts = std::env::var("AWS_MAX_ATTEMPTS").ok().and_then(|text| text.parse().ok());
        let attempts = attempts.unwrap_or(ATTEMPTS).max(1);
        let mut builder = AmazonS3Builder::from_env()
            .with_bucket_name(bucket)
            .with_retry(RetryConfig { max_retries: attempts - 1, ..RetryConfig::default() });
        // A file of variables that was saved on Windows leaves a carriage return on each.
        for key in [
            AmazonS3ConfigKey::AccessKeyId,
            AmazonS3ConfigKey::SecretAccessKey,
            AmazonS3ConfigKey::Token,
            AmazonS3ConfigKey::Region,
        ] {
            if let Some(value) = builder.get_config_value(&key) {
                builder = builder.with_config(key, value.trim());
            }
        }
        let is_plain_http = [AmazonS3ConfigKey::S3Endpoint, AmazonS3ConfigKey::Endpoint]
            .iter()
            .find_map(|key| builder.get_config_value(key))
            .is_some_and(|endpoint| endpoint.starts_with("http://"));
        if is_plain_http && !is_set("AWS_ALLOW_HTTP") {
            builder =
                builder.with_config(AmazonS3ConfigKey::Client(ClientConfigKey::AllowHttp), "true");
        }
        let runtime = Builder::new_multi_thread().worker_threads(2).enable_all().build();
        Ok(Self {
            store: builder.build().map_err(|cause| secrets::hide(&cause.to_string()))?,
            runtime: runtime.map_err(|cause| cause.to_string())?,
            attempts,
        })
    }
}

fn causes(failure: &Failure) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
    std::iter::successors(Some(failure as &dyn std::error::Error), |cause| cause.source())
}

/// `object_store` retries a 5xx and a failure to connect, but not every answer that is cut short.
fn is_cut(failure: &Failure) -> bool {
    let mut kinds = causes(failure).filter_map(|cause| cause.downcast_ref().map(HttpError::kind));
    kinds.any(|kind| kind != HttpErrorKind::Connect) && !failure.to_string().contains("max_retries")
}

/// The address of an object, or of a folder of them.
pub struct ObjectKey {
    path: PathBuf,
    bucket: String,
    key: object_store::path::Path,
    client: Arc<Client>,
}

impl ObjectKey {
    pub fn of(path: &Path) -> Result<Self> {
        let text = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
        let rest = text.strip_prefix(SCHEME).unwrap_or(&text);
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        Ok(Self {
            path: path.to_owned(),
            bucket: bucket.to_owned(),
            key: object_store::path::Path::parse(key).on(path, "use this key")?,
            client: Client::of(bucket).on(path, "set up S3")?,
        })
    }

    /// Every request here can safely be sent twice.
    fn call<T>(
        &self,
        action: &str,
        request: impl AsyncFn(&AmazonS3) -> Result<T, Failure>,
    ) -> Result<T> {
        let mut attempt = 1;
        loop {
            match self.client.runtime.block_on(request(&self.client.store)) {
                Ok(answer) => return Ok(answer),
                Err(failure) if is_cut(&failure) && attempt < self.client.attempts => {
                    std::thread::sleep(Duration::from_millis(25 << attempt.min(7)));
                    attempt += 1;
                }
                Err(failure) => return Err(self.explain(action, &failure)),
            }
        }
    }

    fn explain(&self, action: &str, failure: &Failure) -> Error {
        let mut message = secrets::hide(&failure.to_string());
        let root = causes(failure).last().map(|root| secrets::hide(&root.to_string()));
        if let Some(root) = root.filter(|root| !message.contains(root)) {
            message = format!("{message}: {root}");
        }
        let advice = match failure {
            Failure::Precondition { .. } => "; it changed while it was being read",
            _ if message.contains("403 Forbidden") => {
                "; check the AWS credentials and their rights"
            }
            _ => "",
        };
        Error::file(&self.path, format!("cannot {action}: {message}{advice}"))
    }

    fn object(&self, meta: ObjectMeta) -> Object {
        let path = format!("{SCHEME}{}/{}", self.bucket, meta.location).into();
        Object { path, size: meta.size, backing: Backing::Bucket(meta.e_tag) }
    }

    pub(super) fn head(&self) -> Result<Option<Object>> {
        if self.key.as_ref().is_empty() {
            return Ok(None);
        }
        let meta = self.call("open", async |store| if_found(store.head(&self.key).await))?;
        Ok(meta.map(|meta| self.object(meta)))
    }

    pub(super) fn list(&self) -> Result<Vec<Object>> {
        let all: Vec<_> =
            self.call("list", async |store| store.list(Some(&self.key)).try_collect().await)?;
        Ok(all.into_iter().map(|meta| self.object(meta)).collect())
    }

    pub(super) fn names(&self) -> Result<Vec<String>> {
        let found =
            self.call("list", async |store| store.list_with_delimiter(Some(&self.key)).await)?;
        let keys = found.objects.iter().map(|meta| &meta.location).chain(&found.common_prefixes);
        let within = keys.filter(|&key| *key != self.key);
        Ok(within.filter_map(|key| key.filename().map(str::to_owned)).collect())
    }

    /// Fails unless the object still has `tag`.
    pub(super) fn ranges(&self, tag: &Tag, ranges: &[Range<u64>]) -> Result<Vec<Bytes>> {
        let pieces = |range: &Range<u64>| {
            let end = range.end;
            range.clone().step_by(PIECE as usize).map(move |start| start..end.min(start + PIECE))
        };
        let fetched: Vec<Bytes> = self.call("read", async |store| {
            let fetch = async |piece: Range<u64>| {
                let if_match = tag.clone();
                let range = Some(piece.into());
                let options = GetOptions { if_match, range, ..GetOptions::default() };
                store.get_opts(&self.key, options).await?.bytes().await
            };
            let all = stream::iter(ranges.iter().flat_map(pieces));
            all.map(&fetch).buffered(AT_ONCE).try_collect().await
        })?;
        let mut fetched = fetched.into_iter();
        let whole = |range| match fetched.by_ref().take(pieces(range).count()).collect::<Vec<_>>() {
            mut own if own.len() == 1 => own.remove(0),
            own => own.concat().into(),
        };
        Ok(ranges.iter().map(whole).collect())
    }

    pub(super) fn delete(&self) -> Result<()> {
        self.call("remove", async |store| if_found(store.delete(&self.key).await).map(drop))
    }

    /// A small object's bytes and tag, if it exists.
    pub fn get(&self) -> Result<Option<(Bytes, Tag)>> {
        self.call("read", async |store| {
            let Some(found) = if_found(store.get(&self.key).await)? else { return Ok(None) };
            let tag = found.meta.e_tag.clone();
            Ok(Some((found.bytes().await?, tag)))
        })
    }

    pub fn put(&self, bytes: Bytes) -> Result<()> {
        self.call("write", async |store| store.put(&self.key, bytes.clone().into()).await.map(drop))
    }

    /// Writes only over the object that has `tag`, or without one only where there is none.
    /// Returns the new tag if it did.
    pub fn put_over(&self, tag: Option<&Tag>, bytes: Bytes) -> Result<Option<Tag>> {
        let mode = tag.map_or(PutMode::Create, |tag| {
            PutMode::Update(UpdateVersion { e_tag: tag.clone(), version: None })
        });
        self.call("write", async |store| {
            match store.put_opts(&self.key, bytes.clone().into(), mode.clone().into()).await {
                Err(Failure::AlreadyExists { .. } | Failure::Precondition { .. }) => Ok(None),
                outcome => outcome.map(|written| Some(written.e_tag)),
            }
        })
    }

    /// The object appears whole or not at all.
    pub fn upload(&self, mut file: File) -> Result<()> {
        let size = file.metadata().on(&self.path, "write")?.len();
        file.rewind().on(&self.path, "write")?;
        let mut next = || {
            let mut piece = Vec::new();
            file.by_ref().take(PIECE).read_to_end(&mut piece).on(&self.path, "write")?;
            Ok(Bytes::from(piece))
        };
        if size <= PIECE {
            return self.put(next()?);
        }
        let key = &self.key;
        let id = self.call("write", async |store| store.create_multipart(key).await)?;
        let part = |at| {
            let piece = next()?;
            self.call("write", async |store| {
                store.put_part(key, &id, at, piece.clone().into()).await
            })
        };
        let parts = (0..size.div_ceil(PIECE) as usize).map(part).collect::<Result<Vec<_>>>();
        let done = parts.and_then(|parts| {
            self.call("write", async |store| {
                store.complete_multipart(key, &id, parts.clone()).await
            })
        });
        let abort = || self.call("write", async |store| store.abort_multipart(key, &id).await);
        done.map(drop).inspect_err(|_| drop(abort()))
    }

    pub fn copy_to(&self, target: &Self) -> Result<()> {
        target.call("write", async |store| store.copy(&self.key, &target.key).await)
    }
}

fn if_found<T>(outcome: Result<T, Failure>) -> Result<Option<T>, Failure> {
    match outcome {
        Err(Failure::NotFound { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}
