//! Setting up the client of a store.

use std::io;
use std::sync::Arc;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::multipart::MultipartStore;
use object_store::{ClientConfigKey, GetOptions, GetResult, ObjectStore, RetryConfig};

use super::failure::explained;
use super::runtime::most_connections;
use super::transport::{Address, Connector, Patience, is_on};
use super::url::{Kind, Url};

#[derive(Clone)]
pub struct Client {
    pub objects: Arc<dyn ObjectStore>,
    /// A web server has none.
    pub parts: Option<Arc<dyn MultipartStore>>,
}

impl Client {
    pub fn of(store: impl ObjectStore + MultipartStore) -> Self {
        let store = Arc::new(store);
        Self {
            objects: Arc::clone(&store) as _,
            parts: Some(store),
        }
    }

    /// For the bucket or host of `url`. Nothing is sent yet.
    pub fn new(url: &Url, patience: Patience) -> io::Result<Self> {
        let silence = format!("{}s", patience.longest_silence.as_secs());
        let connector = Connector {
            patience,
            is_for_web: url.kind == Kind::Web,
        };
        let no_retries = RetryConfig {
            max_retries: 0,
            ..RetryConfig::default()
        };
        let settings = [
            (ClientConfigKey::ReadTimeout, silence),
            // A download may take any time.
            (ClientConfigKey::Timeout, "1year".to_owned()),
            (
                ClientConfigKey::PoolMaxIdlePerHost,
                most_connections().to_string(),
            ),
        ];
        macro_rules! built {
            ($builder:expr, $key:expr) => {{
                let builder = $builder
                    .with_url(&url.origin)
                    .with_retry(no_retries)
                    .with_http_connector(connector);
                let set = settings
                    .into_iter()
                    .fold(builder, |it, (key, value)| it.with_config($key(key), value));
                set.build().map_err(explained)?
            }};
        }
        Ok(match url.kind {
            Kind::S3 => Self::of(built!(for_s3()?, AmazonS3ConfigKey::Client)),
            Kind::Google => Self::of(built!(
                GoogleCloudStorageBuilder::from_env(),
                GoogleConfigKey::Client
            )),
            Kind::Azure => Self::of(built!(
                MicrosoftAzureBuilder::from_env(),
                AzureConfigKey::Client
            )),
            Kind::Web => {
                let is_plain = url.origin.starts_with("http:").to_string();
                let builder = HttpBuilder::new().with_config(ClientConfigKey::AllowHttp, is_plain);
                Self {
                    objects: Arc::new(built!(builder, std::convert::identity)),
                    parts: None,
                }
            }
        })
    }

    pub fn get(
        &self,
        url: &Url,
        mut options: GetOptions,
    ) -> impl Future<Output = io::Result<GetResult>> + Send + use<> {
        let objects = Arc::clone(&self.objects);
        let target = url.target();
        async move {
            let target = target.map_err(io::Error::other)?;
            if let Some(address) = target.address {
                options.extensions.insert(Address(address));
            }
            let reply = objects.get_opts(&target.key, options).await;
            reply.map_err(explained)
        }
    }
}

/// Two mistakes are common, and would show only as a long wait or a "builder error".
fn for_s3() -> io::Result<AmazonS3Builder> {
    let builder = AmazonS3Builder::from_env();
    let value = |key| {
        builder
            .get_config_value(&key)
            .unwrap_or_default()
            .to_lowercase()
    };
    let allows_http = is_on(&value(AmazonS3ConfigKey::Client(
        ClientConfigKey::AllowHttp,
    )));
    let has_credentials = is_on(&value(AmazonS3ConfigKey::SkipSignature))
        || [
            AmazonS3ConfigKey::AccessKeyId,
            AmazonS3ConfigKey::WebIdentityTokenFile,
            AmazonS3ConfigKey::ContainerCredentialsRelativeUri,
            AmazonS3ConfigKey::ContainerCredentialsFullUri,
        ]
        .into_iter()
        .any(|key| !value(key).is_empty());
    let may_ask_the_machine =
        !std::env::var("AWS_EC2_METADATA_DISABLED").is_ok_and(|it| is_on(&it));
    let cause = if value(AmazonS3ConfigKey::Endpoint).starts_with("http:") && !allows_http {
        "the endpoint is not encrypted; set AWS_ALLOW_HTTP=true if you mean that"
    } else if !has_credentials && !may_ask_the_machine {
        "there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or for a public \
         bucket AWS_SKIP_SIGNATURE=true"
    } else {
        return Ok(builder);
    };
    Err(io::Error::new(io::ErrorKind::InvalidInput, cause))
}
