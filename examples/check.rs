//! Asks rolegate for a decision: `check TENANT USER ACTION TYPE ID`.

use std::{env, error::Error, time::Duration};

use reqwest::Client;
use serde_json::{Value, json};

async fn ask(client: &Client, question: &Value) -> Result<Value, Box<dyn Error>> {
    let url = env::var("ROLEGATE_URL")? + "/access/v1/evaluation";
    let request = client.post(url).bearer_auth(env::var("ROLEGATE_KEY")?);
    let request = request.timeout(Duration::from_secs(2)).json(question);
    Ok(request.send().await?.error_for_status()?.json().await?)
}

async fn can(client: &Client, [tenant, user, action, kind, id]: [&str; 5]) -> bool {
    let question = json!({
        "subject": {"type": "user", "id": user},
        "action": {"name": action},
        "resource": {"type": kind, "id": id},
        "context": {"tenant": tenant},
    });
    match ask(client, &question).await {
        Ok(reply) => reply["decision"] == true,
        Err(error) => {
            eprintln!("rolegate: {error}");
            false
        }
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = env::args().skip(1).collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let Ok(question) = words.try_into() else {
        return Err("usage: check TENANT USER ACTION TYPE ID".into());
    };
    println!("{}", can(&Client::new(), question).await);
    Ok(())
}
